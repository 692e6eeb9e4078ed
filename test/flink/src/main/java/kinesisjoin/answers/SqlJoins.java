package kinesisjoin.answers;

import java.time.LocalDateTime;
import java.time.ZoneOffset;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;

/** Runs a case's query on the tables `l` and `r`, each of `id`, `k` and the event time `t`. */
final class SqlJoins {
  private SqlJoins() {}

  static void define(StreamTableEnvironment sql, Case subject, DataStream<Event> left, DataStream<Event> right) {
    sql.createTemporaryView("l", sql.fromDataStream(rows(left), schema().build()));
    // Declared as a full changelog, so that the planner does not rewrite a delete with the old row's time.
    sql.createTemporaryView("r", subject.join().versionedRight()
        ? sql.fromChangelogStream(rows(right), schema().primaryKey("k").build(), ChangelogMode.all())
        : sql.fromDataStream(rows(right), schema().build()));
    sql.toDataStream(sql.sqlQuery(subject.join().query())).sinkTo(new CaseSink<>(subject.name(), SqlJoins::read));
    sql.dropTemporaryView("l");
    sql.dropTemporaryView("r");
  }

  private static DataStream<Row> rows(DataStream<Event> events) {
    return events.map(
        event -> Row.ofKind(event.deleted ? RowKind.DELETE : RowKind.INSERT, event.id, event.key),
        Types.ROW_NAMED(new String[] {"id", "k"}, Types.STRING, Types.STRING));
  }

  private static Schema.Builder schema() {
    return Schema.newBuilder().columnByMetadata("t", DataTypes.TIMESTAMP(3), "rowtime").watermark("t", "SOURCE_WATERMARK()");
  }

  private static Run.Result read(Row row, Long recordTimeMs) {
    long timeMs = row.<LocalDateTime>getFieldAs(2).toInstant(ZoneOffset.UTC).toEpochMilli();
    return new Run.Result(row.getFieldAs(0), row.getFieldAs(1), timeMs);
  }
}
