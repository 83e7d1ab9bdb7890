import { Duration, RemovalPolicy, Validations } from 'aws-cdk-lib';
import { KeyValueStore } from 'aws-cdk-lib/aws-cloudfront';
import { AttributeType, BillingMode, type ITable, Table, TableEncryption } from 'aws-cdk-lib/aws-dynamodb';
import { BlockPublicAccess, Bucket, BucketEncryption } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { PREFIX } from '../shared/constants';

/** As long as the table can be restored, so that the objects which a restored table refers to can be too. */
const RECOVERY_WINDOW = Duration.days(35);

/** All that holds data. Deleting the stack keeps the bucket and the table. */
export class Storage extends Construct {
  readonly bucket: Bucket;
  readonly table: ITable;
  readonly edgeStore: KeyValueStore;

  constructor(scope: Construct, id: string, restoredTableName?: string) {
    super(scope, id);
    this.bucket = new Bucket(this, 'Bucket', {
      encryption: BucketEncryption.S3_MANAGED,
      blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
      enforceSSL: true,
      minimumTLSVersion: 1.2,
      versioned: true,
      removalPolicy: RemovalPolicy.RETAIN,
      lifecycleRules: [
        {
          abortIncompleteMultipartUploadAfter: Duration.days(1),
          noncurrentVersionExpiration: RECOVERY_WINDOW,
          expiredObjectDeleteMarker: true,
        },
        ...[PREFIX.work, PREFIX.uploads, PREFIX.segments].map((prefix) => ({
          prefix,
          noncurrentVersionExpiration: Duration.days(1),
        })),
      ],
    });
    Validations.of(this.bucket).acknowledge({
      id: 'AwsSolutions-S1',
      reason: "Only this stack's roles and distribution reach the bucket, and each change is recorded as a task.",
    });
    const table = new Table(this, 'Table', {
      partitionKey: { name: 'pk', type: AttributeType.STRING },
      sortKey: { name: 'sk', type: AttributeType.STRING },
      billingMode: BillingMode.PAY_PER_REQUEST,
      encryption: TableEncryption.DEFAULT,
      timeToLiveAttribute: 'ttl',
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      removalPolicy: RemovalPolicy.RETAIN,
    });
    this.table = restoredTableName ? Table.fromTableName(this, 'RestoredTable', restoredTableName) : table;
    this.edgeStore = new KeyValueStore(this, 'EdgeStore');
  }
}
