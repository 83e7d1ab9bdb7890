import { Duration, RemovalPolicy, Validations } from 'aws-cdk-lib';
import { KeyValueStore } from 'aws-cdk-lib/aws-cloudfront';
import { AttributeType, BillingMode, type ITable, Table, TableEncryption } from 'aws-cdk-lib/aws-dynamodb';
import { AnyPrincipal, Effect, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import {
  BlockPublicAccess,
  Bucket,
  BucketEncryption,
  BucketPolicy,
  HttpMethods,
  type IBucket,
} from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { PREFIX } from '../shared/constants';
import { regionalName } from './names';
import type { PithProps } from './props';

/** As long as the table can be restored, so that the objects which a restored table refers to can be too. */
const RECOVERY_WINDOW = Duration.days(35);
/** What is scratch, or can be made again, and so is not worth recovering. The last is exports' ISO images. */
const SHORT_LIVED = [
  PREFIX.work,
  PREFIX.uploads,
  PREFIX.segments,
  PREFIX.marks,
  PREFIX.fetches,
  `${PREFIX.sites}export-`,
];
const MINIMUM_TLS = 1.2;

/** All that holds data. Deleting the stack keeps the bucket and the table, unless its first deployment failed. */
export class Storage extends Construct {
  readonly bucket: IBucket;
  readonly table: ITable;
  readonly edgeStore: KeyValueStore;

  constructor(scope: Construct, id: string, { kept, restoredTableName, regionalEdgeStore }: PithProps) {
    super(scope, id);
    this.bucket = kept ? this.keptBucket(kept.bucketName) : this.newBucket();
    const table = kept ? Table.fromTableName(this, 'Table', kept.tableName) : this.newTable();
    this.table = restoredTableName ? Table.fromTableName(this, 'RestoredTable', restoredTableName) : table;
    // Another name means another, empty store, so the default has to stay what deployed stacks have.
    this.edgeStore = new KeyValueStore(this, 'EdgeStore', {
      keyValueStoreName: regionalEdgeStore ? regionalName(this, 'keys') : undefined,
    });
  }

  private newBucket(): IBucket {
    const bucket = new Bucket(this, 'Bucket', {
      encryption: BucketEncryption.S3_MANAGED,
      blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
      enforceSSL: true,
      minimumTLSVersion: MINIMUM_TLS,
      versioned: true,
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
      // For the console's uploads. A part's signed URL is all that lets it in, so the page's origin need not be named,
      // and the rule still holds behind another domain, or for a later stack that is given this bucket.
      cors: [{ allowedMethods: [HttpMethods.PUT], allowedOrigins: ['*'], maxAge: Duration.hours(1).toSeconds() }],
      lifecycleRules: [
        {
          abortIncompleteMultipartUploadAfter: Duration.days(1),
          noncurrentVersionExpiration: RECOVERY_WINDOW,
          expiredObjectDeleteMarker: true,
        },
        ...SHORT_LIVED.map((prefix) => ({ prefix, noncurrentVersionExpiration: Duration.days(1) })),
      ],
    });
    Validations.of(bucket).acknowledge({
      id: 'AwsSolutions-S1',
      reason: "Only this stack's roles and distribution reach the bucket, and each change is recorded as a task.",
    });
    return bucket;
  }

  /** A kept bucket still has its settings, but its policy was deleted with the stack. */
  private keptBucket(name: string): IBucket {
    const bucket = Bucket.fromBucketName(this, 'Bucket', name);
    // These ids are those of a new bucket's policy, so that a stack which is given its own bucket keeps one policy.
    bucket.policy = new BucketPolicy(bucket, 'Policy', { bucket });
    const insecure = [
      { Bool: { 'aws:SecureTransport': 'false' } },
      { NumericLessThan: { 's3:TlsVersion': MINIMUM_TLS } },
    ];
    for (const conditions of insecure) {
      bucket.addToResourcePolicy(
        new PolicyStatement({
          effect: Effect.DENY,
          principals: [new AnyPrincipal()],
          actions: ['s3:*'],
          resources: [bucket.bucketArn, bucket.arnForObjects('*')],
          conditions,
        }),
      );
    }
    return bucket;
  }

  private newTable(): ITable {
    return new Table(this, 'Table', {
      partitionKey: { name: 'pk', type: AttributeType.STRING },
      sortKey: { name: 'sk', type: AttributeType.STRING },
      billingMode: BillingMode.PAY_PER_REQUEST,
      encryption: TableEncryption.DEFAULT,
      timeToLiveAttribute: 'ttl',
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    });
  }
}
