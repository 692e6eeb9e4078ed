package kinesisjoin.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** The job that is measured: JSON in, one join, JSON out. */
final class JoinJob {
  private static final OutputTag<Event> RIGHT = new OutputTag<>("right", Types.POJO(Event.class));
  private static final byte[] BEFORE_LEFT = "{\"left\":".getBytes(UTF_8);
  private static final byte[] BEFORE_RIGHT = ",\"right\":".getBytes(UTF_8);

  private JoinJob() {}

  static void define(StreamExecutionEnvironment flink, Workload workload) {
    WatermarkStrategy<Event> watermarks = WatermarkStrategy
        .<Event>forGenerator(context -> new PacedWatermarks(workload.outOfOrdernessMs()))
        .withTimestampAssigner((event, previous) -> event.ts);
    SingleOutputStreamOperator<Event> parsed = flink
        .fromSource(new Pass.Lines(), WatermarkStrategy.noWatermarks(), "lines")
        .process(new Parse());
    DataStream<Event> left = parsed.assignTimestampsAndWatermarks(watermarks);
    DataStream<Event> right = parsed.getSideOutput(RIGHT).assignTimestampsAndWatermarks(watermarks);

    DataStream<byte[]> results = switch (workload.kind()) {
      case "tumbling" -> left.join(right)
          .where(event -> event.key)
          .equalTo(event -> event.key)
          .window(TumblingEventTimeWindows.of(Duration.ofMillis(workload.windowMs())))
          .apply(new Print());
      case "interval" -> left.keyBy(event -> event.key)
          .intervalJoin(right.keyBy(event -> event.key))
          .between(Duration.ofMillis(workload.lowerMs()), Duration.ofMillis(workload.upperMs()))
          .process(new Print());
      default -> throw new IllegalArgumentException("Unknown kind: " + workload.kind());
    };
    results.sinkTo(new Pass.Counter());
  }

  private static final class Parse extends ProcessFunction<Tuple2<Boolean, byte[]>, Event> {
    @Override
    public void processElement(Tuple2<Boolean, byte[]> line, Context context, Collector<Event> left) throws Exception {
      Event event = Event.parse(line.f1);
      if (line.f0) left.collect(event);
      else context.output(RIGHT, event);
    }
  }

  private static final class Print extends ProcessJoinFunction<Event, Event, byte[]>
      implements JoinFunction<Event, Event, byte[]> {
    @Override
    public byte[] join(Event left, Event right) {
      return ByteBuffer.allocate(BEFORE_LEFT.length + left.json.length + BEFORE_RIGHT.length + right.json.length + 1)
          .put(BEFORE_LEFT).put(left.json).put(BEFORE_RIGHT).put(right.json).put((byte) '}')
          .array();
    }

    @Override
    public void processElement(Event left, Event right, Context context, Collector<byte[]> results) {
      results.collect(join(left, right));
    }
  }
}
