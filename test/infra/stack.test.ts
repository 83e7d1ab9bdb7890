import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse } from 'acorn';
import validate from 'asl-validator';
import { readStack } from '../../local/stack';
import { WORKFLOWS } from '../../shared/constants';
import { run, runOk, scratchDir } from '../support/tools';

const ROOT = resolve(__dirname, '../..');

const EVERY_SETTING = {
  stackName: 'Mirrors',
  domainName: 'rpm.example.com',
  certificateArn: 'arn:aws:acm:us-east-1:123456789012:certificate/11111111-2222-3333-4444-555555555555',
  vpcId: 'vpc-0123456789abcdef0',
  subnetIds: 'subnet-0123456789abcdef0,subnet-0123456789abcdef1',
  webAclArn: 'arn:aws:wafv2:us-east-1:123456789012:global/webacl/mirrors/11111111-2222-3333-4444-555555555555',
  alarmTopicArn: 'arn:aws:sns:us-east-1:123456789012:operations',
  feedBuckets: 'first-feed,second-feed',
  syncBatches: '20',
};

/** The app makes CloudFormation's offline validator fail the synthesis. This adds cdk-nag, and a search for cycles. */
const CHECKED_SYNTH = `
  const app = require('./dist/infra/app.js').createApp(JSON.parse(process.argv[1]));
  require('aws-cdk-lib').Validations.of(app).addPlugins(new (require('cdk-nag').AwsSolutionsChecks)(app));
  const stack = app.node.children.find((child) => child.stackName);
  if (process.argv[2]) new (require('aws-cdk-lib/aws-sqs').CfnQueue)(stack, 'Unchecked', { delaySeconds: 99999 });
  app.synth();
  console.log(JSON.stringify(require('aws-cdk-lib/assertions').Template.fromStack(stack).toJSON()));`;

const synth = (context, ...rest) =>
  run(process.execPath, ['-e', CHECKED_SYNTH, JSON.stringify(context), ...rest], {
    cwd: ROOT,
    env: { CDK_OUTDIR: scratchDir() },
  });

async function resourcesOf(context) {
  const { code, stdout, stderr } = await synth(context);
  expect([code, code && stderr]).toEqual([0, 0]);
  const resources = Object.values(JSON.parse(stdout).Resources);
  return (type) => resources.filter(({ Type }) => Type === `AWS::${type}`);
}

test('the default stack passes the validators, keeps its data, and opens only blobs and sites to CloudFront', async () => {
  const ofType = await resourcesOf({});
  expect([...ofType('S3::Bucket'), ...ofType('DynamoDB::Table')].map(({ DeletionPolicy }) => DeletionPolicy)).toEqual([
    'Retain',
    'Retain',
  ]);
  expect(ofType('DynamoDB::Table')[0].Properties.PointInTimeRecoverySpecification.PointInTimeRecoveryEnabled).toBe(
    true,
  );
  const allowed = ofType('S3::BucketPolicy')[0].Properties.PolicyDocument.Statement.filter(
    ({ Effect }) => Effect === 'Allow',
  );
  expect(allowed.map(({ Action, Resource }) => [Action, JSON.stringify(Resource).match(/\/\w*\/?\*/g)])).toEqual([
    ['s3:GetObject', ['/blobs/*', '/sites/*']],
  ]);
  const [bucketOrigin] = ofType('CloudFront::Distribution')[0].Properties.DistributionConfig.Origins;
  expect(bucketOrigin).toMatchObject({
    OriginAccessControlId: expect.anything(),
    S3OriginConfig: { OriginAccessIdentity: '' },
  });
  const runbook = readFileSync(join(ROOT, 'docs/runbook.md'), 'utf8');
  expect(
    ofType('CloudWatch::Alarm').map(({ Properties }) =>
      runbook.includes(`## ${Properties.AlarmName.replace('Pith-', '')}`),
    ),
  ).toEqual([true, true, true]);
});

test('every setting reaches the template, which still passes', async () => {
  const ofType = await resourcesOf(EVERY_SETTING);
  expect(ofType('CloudFront::Distribution')[0].Properties.DistributionConfig).toMatchObject({
    Aliases: ['rpm.example.com'],
    WebACLId: EVERY_SETTING.webAclArn,
  });
  expect(
    ofType('Lambda::Function').find(({ Properties }) => Properties.FunctionName === 'Mirrors-download').Properties,
  ).toMatchObject({
    VpcConfig: { SubnetIds: EVERY_SETTING.subnetIds.split(',') },
    Environment: { Variables: { PITH_SYNC_BATCHES: '20', PITH_FEED_BUCKETS: 'first-feed,second-feed' } },
  });
  expect(ofType('CloudWatch::Alarm')[0].Properties.AlarmActions).toEqual([EVERY_SETTING.alarmTopicArn]);
});

test('both validators can fail', async () => {
  const { code, stdout, stderr } = await synth({}, 'spoil');
  expect(code).not.toBe(0);
  for (const finding of [/AwsSolutions-SQS/, /99999/]) expect(stdout + stderr).toMatch(finding);
});

test('npx cdk synth works offline', async () => {
  const output = scratchDir();
  await runOk('npx', ['--no-install', 'cdk', 'synth', '--quiet', '--output', output], { cwd: ROOT });
  expect(Object.keys(JSON.parse(readFileSync(join(output, 'Pith.template.json'), 'utf8')).Outputs)).toEqual(
    expect.arrayContaining(['ApiUrl', 'ContentUrl']),
  );
});

test('each state machine is valid States Language', () => {
  const { machines } = readStack(join(ROOT, 'dist'));
  expect(machines).toHaveLength(Object.keys(WORKFLOWS).length);
  for (const { definition } of machines) expect(validate(definition).errors).toEqual([]);
});

test("the edge function keeps to its runtime's size and language", () => {
  const source = readFileSync(join(ROOT, 'dist/edge.js'), 'utf8');
  expect(Buffer.byteLength(source)).toBeLessThan(10_000);
  const found = new Set();
  const visit = (node, inArguments) => {
    if (!node || typeof node !== 'object') return;
    if (node.type) found.add(node.type === 'AwaitExpression' && inArguments ? 'AwaitInArguments' : node.type);
    if (node.type === 'ArrowFunctionExpression' && node.async) found.add('AsyncClosure');
    for (const [key, inner] of Object.entries(node)) visit(inner, inArguments || key === 'arguments');
  };
  visit(parse(source, { ecmaVersion: 2017, sourceType: 'module' }), false);
  expect(found).toContain('AwaitExpression');
  expect(
    [...found].filter((type) => /ForOf|Pattern|Spread|Class|Yield|AwaitInArguments|AsyncClosure|Export/.test(type)),
  ).toEqual([]);
});
