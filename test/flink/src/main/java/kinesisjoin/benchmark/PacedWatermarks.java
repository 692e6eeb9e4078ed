package kinesisjoin.benchmark;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.BoundedOutOfOrdernessWatermarks;
import org.apache.flink.api.common.eventtime.WatermarkOutput;

/**
 * Emits at Flink's default interval, but of event time. The input goes in far faster than it happened, so by
 * the wall clock Flink would hold much more state than it does live.
 */
final class PacedWatermarks extends BoundedOutOfOrdernessWatermarks<Event> {
  private static final long INTERVAL_MS = 200;

  private long nextDueMs = Long.MIN_VALUE;

  PacedWatermarks(long outOfOrdernessMs) {
    super(Duration.ofMillis(outOfOrdernessMs));
  }

  @Override
  public void onEvent(Event event, long timeMs, WatermarkOutput output) {
    super.onEvent(event, timeMs, output);
    if (timeMs < nextDueMs) return;
    nextDueMs = timeMs + INTERVAL_MS;
    onPeriodicEmit(output);
  }
}
