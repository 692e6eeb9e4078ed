export const METRIC_NAMESPACE = 'KinesisJoin';

/** Powertools puts `service` on every metric, so the join's name goes there. */
export function metricDimensions(stackName: string, joinName: string) {
  return { service: joinName, stack: stackName };
}
