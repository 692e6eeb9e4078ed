package kinesisjoin;

import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;

/** A Flink cluster inside this process, which listens on loopback only. */
public final class LocalCluster {
  private static final String LOOPBACK = "127.0.0.1";

  private LocalCluster() {}

  public static Configuration configuration(Map<String, String> settings) {
    Configuration configuration = Configuration.fromMap(settings);
    for (String option : new String[] {
      "jobmanager.bind-host", "jobmanager.rpc.address",
      "taskmanager.bind-host", "taskmanager.host",
      "rest.bind-address", "rest.address",
    }) {
      configuration.setString(option, LOOPBACK);
    }
    configuration.setString("rest.bind-port", "0");
    configuration.setString("parallelism.default", "1");
    configuration.setString("execution.runtime-mode", "STREAMING");
    configuration.setString("restart-strategy.type", "none");
    // Other work on the machine must not pass for a dead task manager.
    configuration.setString("heartbeat.timeout", "10 min");
    configuration.setString("pekko.ask.timeout", "10 min");
    return configuration;
  }

  public static MiniCluster start(Configuration configuration) throws Exception {
    MiniCluster cluster = new MiniCluster(new MiniClusterConfiguration.Builder()
        .setConfiguration(configuration)
        .setCommonBindAddress(LOOPBACK)
        .setNumTaskManagers(1)
        .setNumSlotsPerTaskManager(1)
        .build());
    cluster.start();
    return cluster;
  }
}
