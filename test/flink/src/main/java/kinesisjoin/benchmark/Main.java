package kinesisjoin.benchmark;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import kinesisjoin.LocalCluster;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Reads a workload from the first file, and writes its fastest pass to the second. */
public final class Main {
  public static void main(String[] files) throws Exception {
    ObjectMapper json = new ObjectMapper();
    Workload workload = json.readValue(new File(files[0]), Workload.class);
    var lines = Input.interleave(workload.leftFile(), workload.rightFile());
    Configuration configuration = LocalCluster.configuration(Map.of(
        "state.backend.type", workload.backend().equals("heap") ? "hashmap" : workload.backend(),
        "taskmanager.memory.managed.size", "1g",
        "pipeline.object-reuse", "true",
        // Fails the job rather than let it fall back on Kryo, which is slow.
        "pipeline.generic-types", "false",
        // PacedWatermarks stands in for the timer.
        "pipeline.auto-watermark-interval", "0"));

    List<Pass.Measurement> measured = new ArrayList<>();
    try (MiniCluster cluster = LocalCluster.start(configuration)) {
      for (int pass = -workload.warmUpPasses(); pass < workload.measuredPasses(); pass++) {
        Pass.current = new Pass(lines);
        StreamExecutionEnvironment flink = new StreamExecutionEnvironment(configuration);
        JoinJob.define(flink, workload);
        // The input and the last pass's garbage are not this pass's to collect.
        System.gc();
        cluster.executeJobBlocking(flink.getStreamGraph().getJobGraph());
        if (pass >= 0) measured.add(Pass.current.measurement());
      }
    }
    measured.sort(Comparator.comparingDouble(Pass.Measurement::cpuSeconds));
    json.writeValue(new File(files[1]), measured.get(0));
  }
}
