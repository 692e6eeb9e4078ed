/** The construct's defaults beyond `DEPLOYMENT_DEFAULTS`. This file does not load the CDK, so that estimates can use it. */
export const INFRASTRUCTURE_DEFAULTS = {
  batchingWindowMs: 1000,
  ingestMemoryMiB: 1024,
  watermarkMemoryMiB: 1024,
} as const;
