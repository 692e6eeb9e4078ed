package kinesisjoin.answers;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.java.functions.KeySelector;

/**
 * One case on its way through Flink.
 *
 * <p>The two sides reach a join over two channels, which race. In lock step the source sends nothing more until
 * the join has taken the last event or watermark, so what is late, and what came first, is the same every time.
 */
final class Run {
  record Result(String left, String right, long time) {}

  /** Flink copies a job's functions, so they find their run here, by name. */
  private static final Map<String, Run> RUNS = new ConcurrentHashMap<>();

  final Case subject;
  final List<Result> results = new ArrayList<>();
  final Semaphore eventsTaken = new Semaphore(0);
  final Semaphore watermarksTaken = new Semaphore(0);
  volatile Thread sourceThread;

  private Run(Case subject) {
    this.subject = subject;
  }

  static Run register(Case subject) {
    Run run = new Run(subject);
    if (RUNS.put(subject.name(), run) != null) throw new IllegalArgumentException("Two cases are named " + subject.name());
    return run;
  }

  static Run named(String name) {
    return RUNS.get(name);
  }

  void await(Semaphore taken) throws InterruptedException {
    if (subject.lockStep() && !taken.tryAcquire(2, TimeUnit.MINUTES)) {
      throw new IllegalStateException("The join of " + subject.name() + " did not take what it was sent");
    }
  }

  /** Flink asks for an event's key twice: in the source's thread to route it, and in the join's on taking it. */
  record Key(String name) implements KeySelector<Event, String> {
    @Override
    public String getKey(Event event) {
      Run run = named(name);
      if (Thread.currentThread() != run.sourceThread) run.eventsTaken.release();
      return event.key;
    }
  }
}
