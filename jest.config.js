module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  setupFiles: ['<rootDir>/test/support/offline.ts'],
  testTimeout: 120_000,
  transform: {
    '\\.[cm]?[jt]s$': ['@swc/jest', { jsc: { target: 'es2022' }, module: { type: 'commonjs' } }],
  },
  // These libraries ship as ES modules only.
  transformIgnorePatterns: ['/node_modules/(?!(p-map)/)'],
};
