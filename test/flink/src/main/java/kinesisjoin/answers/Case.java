package kinesisjoin.answers;

import java.io.Serializable;
import java.util.List;

/** A join and its input. case.ts says what the fields mean. */
public record Case(String name, Join join, Long outOfOrdernessMs, boolean lockStep, List<Event> events) {
  public record Join(
      String api,
      Window window,
      long allowedLatenessMs,
      long lowerMs,
      long upperMs,
      boolean lowerExclusive,
      boolean upperExclusive,
      String query,
      boolean versionedRight)
      implements Serializable {}

  public record Window(String kind, long sizeMs, long slideMs, long offsetMs, long gapMs) implements Serializable {}
}
