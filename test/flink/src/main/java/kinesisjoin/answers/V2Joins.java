package kinesisjoin.answers;

import java.util.List;
import org.apache.flink.api.connector.dsv2.DataStreamV2SinkUtils;
import org.apache.flink.api.connector.dsv2.DataStreamV2SourceUtils;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.datastream.api.builtin.BuiltinFuncs;
import org.apache.flink.datastream.api.common.Collector;
import org.apache.flink.datastream.api.context.PartitionedContext;
import org.apache.flink.datastream.api.context.RuntimeContext;
import org.apache.flink.datastream.api.extension.join.JoinFunction;
import org.apache.flink.datastream.api.function.OneInputStreamProcessFunction;
import org.apache.flink.datastream.impl.ExecutionEnvironmentImpl;
import org.apache.flink.streaming.api.graph.StreamGraph;

/** The join of DataStream V2, which has an environment of its own. */
final class V2Joins {
  private V2Joins() {}

  static StreamGraph job(Configuration configuration, List<Case> cases) {
    var flink = (ExecutionEnvironmentImpl) ExecutionEnvironmentImpl.newInstance();
    flink.getConfiguration().addAll(configuration);
    flink.setParallelism(1);
    for (Case subject : cases) {
      String name = subject.name();
      var events = flink.fromSource(DataStreamV2SourceUtils.wrapSource(new CaseSource(name)), name);
      var left = events.process(new OneSide(true)).keyBy(new Run.Key(name));
      var right = events.process(new OneSide(false)).keyBy(new Run.Key(name));
      BuiltinFuncs.join(left, right, new Ids()).toSink(DataStreamV2SinkUtils.wrapSink(CaseSink.ofPairs(name)));
    }
    return flink.getStreamGraph();
  }

  private record OneSide(boolean left) implements OneInputStreamProcessFunction<Event, Event> {
    @Override
    public void processRecord(Event event, Collector<Event> out, PartitionedContext<Event> context) {
      if (event.onLeft() == left) out.collect(event);
    }
  }

  private static final class Ids implements JoinFunction<Event, Event, String[]> {
    @Override
    public void processRecord(Event left, Event right, Collector<String[]> out, RuntimeContext context) {
      out.collect(new String[] {left.id, right.id});
    }
  }
}
