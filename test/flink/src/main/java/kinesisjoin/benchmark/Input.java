package kinesisjoin.benchmark;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.java.tuple.Tuple2;

/** Reads two files into the order in which they would arrive live: by time, each in its own order. */
final class Input {
  private Input() {}

  /** Each line comes with whether it is the left side's. */
  static List<Tuple2<Boolean, byte[]>> interleave(String leftFile, String rightFile) throws IOException {
    List<Event> left = read(leftFile);
    List<Event> right = read(rightFile);
    List<Tuple2<Boolean, byte[]>> lines = new ArrayList<>();
    int l = 0;
    int r = 0;
    while (l < left.size() || r < right.size()) {
      boolean isLeft = r == right.size() || (l < left.size() && left.get(l).ts <= right.get(r).ts);
      lines.add(Tuple2.of(isLeft, (isLeft ? left.get(l++) : right.get(r++)).json));
    }
    return lines;
  }

  private static List<Event> read(String file) throws IOException {
    List<Event> events = new ArrayList<>();
    for (String line : Files.readAllLines(Path.of(file))) {
      if (!line.isBlank()) events.add(Event.parse(line.getBytes(StandardCharsets.UTF_8)));
    }
    return events;
  }
}
