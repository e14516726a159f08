package okhttp3;

/** OkHttp 4 takes these arguments in the other order from Debian's OkHttp 3. */
public class Bodies {
    public static RequestBody create(byte[] content, MediaType type) {
        return RequestBody.create(type, content);
    }

    public static RequestBody create(java.io.File content, MediaType type) {
        return RequestBody.create(type, content);
    }

    public static RequestBody create(String content, MediaType type) {
        return RequestBody.create(type, content);
    }
}
