const { default: Sequencer } = require('@jest/test-sequencer');

/** Jest starts with the largest files, but these are short and take long. The ones that mostly wait are spread out. */
const FIRST = [
  'install/install',
  'upgrade/',
  'e2e/full-size',
  'faults/other',
  'e2e/field-faults',
  'faults/change',
  'e2e/concurrency',
  'faults/sync',
  'differential/recursive',
  'model-based/',
  'e2e/throttling',
  'limits/',
  'clients/zypper',
  'console/tour',
];

const rankOf = ({ path }) => FIRST.findIndex((part) => path.includes(`/test/${part}`)) + 1 || FIRST.length + 1;

module.exports = class extends Sequencer {
  async sort(tests) {
    return (await super.sort(tests)).sort((a, b) => rankOf(a) - rankOf(b));
  }
};
