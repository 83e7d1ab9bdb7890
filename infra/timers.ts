import { Aws } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { CfnScheduleGroup } from 'aws-cdk-lib/aws-scheduler';
import { Construct } from 'constructs';
import type { Names } from './names';

/** Where schedules' timers are kept, and the role with which Scheduler delivers them. */
export class Timers extends Construct {
  readonly role: Role;

  constructor(scope: Construct, id: string, names: Names) {
    super(scope, id);
    new CfnScheduleGroup(this, 'Group', { name: names.installation });
    this.role = new Role(this, 'Role', {
      assumedBy: new ServicePrincipal('scheduler.amazonaws.com', {
        conditions: { StringEquals: { 'aws:SourceAccount': Aws.ACCOUNT_ID } },
      }),
    });
    this.role.addToPolicy(
      new PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [names.functionArn('trigger')] }),
    );
  }
}
