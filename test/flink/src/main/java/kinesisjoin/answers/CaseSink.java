package kinesisjoin.answers;

import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Keeps a case's results. */
record CaseSink<T>(String name, Reading<T> reading) implements Sink<T> {
  interface Reading<T> extends java.io.Serializable {
    Run.Result read(T value, Long recordTimeMs);
  }

  /** For results that are two ids, timed by the timestamp that Flink gave the record. */
  static CaseSink<String[]> ofPairs(String name) {
    return new CaseSink<>(name, (ids, timeMs) -> new Run.Result(ids[0], ids[1], timeMs));
  }

  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    Run run = Run.named(name);
    return new SinkWriter<>() {
      @Override
      public void write(T value, Context context) {
        run.results.add(reading.read(value, context.timestamp()));
      }

      @Override
      public void writeWatermark(Watermark watermark) {
        run.watermarksTaken.release();
      }

      @Override public void flush(boolean endOfInput) {}
      @Override public void close() {}
    };
  }
}
