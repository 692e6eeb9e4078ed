package kinesisjoin.benchmark;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;

/** Keeps its JSON as bytes, as we do, so that Flink never pays to bind or print the other fields. */
@JsonIgnoreProperties(ignoreUnknown = true)
public class Event {
  private static final ObjectReader READER = new ObjectMapper().readerFor(Event.class);

  public String key;
  public long ts;
  public byte[] json;

  static Event parse(byte[] json) throws IOException {
    Event event = READER.readValue(json);
    event.json = json;
    return event;
  }
}
