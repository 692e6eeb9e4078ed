package kinesisjoin.answers;

import static java.time.Duration.ofMillis;

import java.util.stream.Collectors;
import java.util.stream.StreamSupport;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import org.apache.flink.util.TaggedUnion;

/** The window join, coGroup and the interval join. */
final class DataStreamJoins {
  private static final TypeInformation<String[]> IDS = Types.OBJECT_ARRAY(Types.STRING);

  private DataStreamJoins() {}

  static void define(Case subject, DataStream<Event> left, DataStream<Event> right) {
    Case.Join join = subject.join();
    Run.Key key = new Run.Key(subject.name());
    DataStream<String[]> results = switch (join.api()) {
      case "join" -> left.join(right).where(key).equalTo(key)
          .window(assigner(join.window()))
          .allowedLateness(ofMillis(join.allowedLatenessMs()))
          .apply((Event l, Event r) -> new String[] {l.id, r.id}, IDS);
      case "coGroup" -> left.coGroup(right).where(key).equalTo(key)
          .window(assigner(join.window()))
          .allowedLateness(ofMillis(join.allowedLatenessMs()))
          .apply((lefts, rights, out) -> out.collect(new String[] {ids(lefts), ids(rights)}), IDS);
      case "intervalJoin" -> intervalJoin(join, left, right, key);
      default -> throw new IllegalArgumentException("Unknown API: " + join.api());
    };
    results.sinkTo(CaseSink.ofPairs(subject.name()));
  }

  private static DataStream<String[]> intervalJoin(
      Case.Join join, DataStream<Event> left, DataStream<Event> right, Run.Key key) {
    var joined = left.keyBy(key).intervalJoin(right.keyBy(key)).between(ofMillis(join.lowerMs()), ofMillis(join.upperMs()));
    if (join.lowerExclusive()) joined = joined.lowerBoundExclusive();
    if (join.upperExclusive()) joined = joined.upperBoundExclusive();
    return joined.process(new ProcessJoinFunction<>() {
      @Override
      public void processElement(Event l, Event r, Context context, Collector<String[]> out) {
        out.collect(new String[] {l.id, r.id});
      }
    }, IDS);
  }

  private static WindowAssigner<? super TaggedUnion<Event, Event>, TimeWindow> assigner(Case.Window window) {
    return switch (window.kind()) {
      case "tumbling" -> TumblingEventTimeWindows.of(ofMillis(window.sizeMs()), ofMillis(window.offsetMs()));
      case "sliding" -> SlidingEventTimeWindows.of(
          ofMillis(window.sizeMs()), ofMillis(window.slideMs()), ofMillis(window.offsetMs()));
      case "session" -> EventTimeSessionWindows.withGap(ofMillis(window.gapMs()));
      case "dynamicSession" -> EventTimeSessionWindows.<TaggedUnion<Event, Event>>withDynamicGap(
          either -> (either.isOne() ? either.getOne() : either.getTwo()).gapMs);
      default -> throw new IllegalArgumentException("Unknown window: " + window.kind());
    };
  }

  private static String ids(Iterable<Event> events) {
    return StreamSupport.stream(events.spliterator(), false).map(event -> event.id).sorted().collect(Collectors.joining(","));
  }
}
