import java.io.File;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.zip.ZipFile;
import org.openapitools.client.ApiClient;
import org.openapitools.client.api.*;
import org.openapitools.client.model.*;

/** The calls of the Go example, through the Java client: java Calls URL PHOTO. */
public class Calls {
    static final String KEY = "correct horse battery staple";

    public static void main(String[] arguments) throws Exception {
        var client = new ApiClient().setBasePath(arguments[0]).setReadTimeout(0);
        var photo = new File(arguments[1]);
        var photos = new PhotosApi(client);
        var jobs = new JobsApi(client);
        var theory = new TheoryApi(client);

        File marked = call(photos, "embedPhoto", Map.of("image", photo, "key", KEY, "text", "© Zoë"));
        File edited = call(photos, "attackPhoto", Map.of("image", marked, "jpegQuality", 75));
        PhotoDecodeResult reading = call(photos, "decodePhoto", Map.of("image", edited, "key", KEY));
        System.out.println(reading.getText());

        Job job = call(jobs, "submitPhotoDecode", Map.of("image", edited, "key", KEY));
        System.out.println(PhotoDecodeResult.fromJson(result(jobs, job)).getText());

        File leak = call(photos, "embedPhoto", Map.of("image", photo, "key", KEY, "recipient", "Agency B"));
        Map<String, ?> fields = Map.of("image", leak, "key", KEY, "recipients", "Agency A\nAgency B", "original", List.of(photo));
        PhotoTraceResult trace = call(photos, "tracePhoto", fields);
        System.out.println(trace.getMatches().get(0).getRecipient());

        var rates = List.of(new BigDecimal("0.5"));
        var noises = List.of(BigDecimal.ZERO);
        File curve = call(theory, "predictCurve", Map.of("rate", rates, "ebn0Db", noises));
        var point = CurveResult.fromJson(Files.readString(curve.toPath())).getPoints().get(0);
        System.out.printf("%.4f%n", point.getMessageBer());
        var order = point.getSolutions().get(0).getOrderParameters();
        System.out.printf("q %.3f, Q %.3f%n", order.get("q"), order.get("Q"));

        File table = call(theory, "predictCurve", Map.of("rate", rates, "ebn0Db", noises, "format", "csv"));
        System.out.println(Files.readAllLines(table.toPath()).get(0));

        var experiment = new SimulationRequest().rates(rates).ebn0Db(noises).trials(2).seed(4_000_000_000L);
        job = call(jobs, "submitSimulation", Map.of("simulationRequest", experiment));
        System.out.println(SimulationResult.fromJson(result(jobs, job)).getExperiment().getSeed());

        fields = Map.of("images", List.of(photo), "key", KEY, "recipients", "Agency A\nAgency B");
        try (var archive = new ZipFile(file(jobs, call(jobs, "submitPhotoCopies", fields)))) {
            System.out.println(archive.size() + " files");
        }
    }

    static String result(JobsApi jobs, Job job) throws Exception {
        return Files.readString(file(jobs, job).toPath());
    }

    static File file(JobsApi jobs, Job job) throws Exception {
        while (job.getFinishedAt() == null) {
            job = call(jobs, "getJob", Map.of("id", job.getId(), "wait", BigDecimal.TEN));
        }
        return call(jobs, "getJobResult", Map.of("id", job.getId()));
    }

    /** Calls a method by its parameters' names, since each new field of a route adds a position. */
    @SuppressWarnings("unchecked")
    static <T> T call(Object api, String name, Map<String, ?> fields) throws Exception {
        var methods = Arrays.stream(api.getClass().getMethods());
        var method = methods.filter(one -> one.getName().equals(name)).findFirst().orElseThrow();
        var values = Arrays.stream(method.getParameters()).map(one -> fields.get(one.getName()));
        return (T) method.invoke(api, values.toArray());
    }
}
