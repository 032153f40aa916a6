import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** The rules that AWS publishes for topics on MSK Express brokers. They apply here to names that start with "express". */
public class ExpressPolicy implements CreateTopicPolicy {
    private static final long WEEK = 7 * 24 * 3600 * 1000L;

    public void validate(RequestMetadata request) {
        Map<String, String> settings = request.configs();
        if (request.topic().startsWith("uncompacted") && settings.containsKey("cleanup.policy")) {
            throw new PolicyViolationException("cleanup.policy cannot be set");
        }
        if (!request.topic().startsWith("express")) {
            return;
        }
        if (settings.containsKey("segment.ms") || settings.containsKey("segment.bytes")
                || Long.parseLong(settings.getOrDefault("max.compaction.lag.ms", "" + WEEK)) < WEEK) {
            throw new PolicyViolationException("not allowed on Express brokers");
        }
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
