package kinesisjoin;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceSplit;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/** A source of data that is already in this process. It has no splits and is never checkpointed. */
public abstract class MemorySource<T> implements Source<T, SourceSplit, Void> {
  /** Leaves only `pollNext` to write. */
  public abstract static class Reader<T> implements SourceReader<T, SourceSplit> {
    @Override public void start() {}
    @Override public List<SourceSplit> snapshotState(long checkpointId) { return List.of(); }
    @Override public CompletableFuture<Void> isAvailable() { return CompletableFuture.completedFuture(null); }
    @Override public void addSplits(List<SourceSplit> splits) {}
    @Override public void notifyNoMoreSplits() {}
    @Override public void close() {}
  }

  @Override
  public Boundedness getBoundedness() {
    return Boundedness.CONTINUOUS_UNBOUNDED;
  }

  @Override
  public SplitEnumerator<SourceSplit, Void> createEnumerator(SplitEnumeratorContext<SourceSplit> context) {
    return new SplitEnumerator<>() {
      @Override public void start() {}
      @Override public void handleSplitRequest(int subtask, String host) {}
      @Override public void addSplitsBack(List<SourceSplit> splits, int subtask) {}
      @Override public void addReader(int subtask) {}
      @Override public Void snapshotState(long checkpointId) { return null; }
      @Override public void close() {}
    };
  }

  @Override
  public SplitEnumerator<SourceSplit, Void> restoreEnumerator(SplitEnumeratorContext<SourceSplit> context, Void state) {
    return createEnumerator(context);
  }

  @Override
  public SimpleVersionedSerializer<SourceSplit> getSplitSerializer() {
    return new Stateless<>();
  }

  @Override
  public SimpleVersionedSerializer<Void> getEnumeratorCheckpointSerializer() {
    return new Stateless<>();
  }

  private static final class Stateless<S> implements SimpleVersionedSerializer<S> {
    @Override public int getVersion() { return 0; }
    @Override public byte[] serialize(S state) { return new byte[0]; }
    @Override public S deserialize(int version, byte[] bytes) { return null; }
  }
}
