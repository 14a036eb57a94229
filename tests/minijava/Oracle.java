import java.io.ByteArrayOutputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.tools.FileObject;
import javax.tools.ForwardingJavaFileManager;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.SimpleJavaFileObject;
import javax.tools.StandardJavaFileManager;
import javax.tools.ToolProvider;

/**
 * Asks javac and java about many programs in one process. For each NAME.java it writes NAME.verdict, which is
 * `refused`, `accepted` or `threw`. If there is a class NAME, it runs that and writes the output to NAME.printed.
 */
public class Oracle {
    static final JavaCompiler JAVAC = ToolProvider.getSystemJavaCompiler();
    static final StandardJavaFileManager FILES = JAVAC.getStandardFileManager(error -> {}, null, StandardCharsets.UTF_8);

    public static void main(String[] paths) throws Exception {
        for (String path : paths) {
            String stem = path.substring(0, path.length() - ".java".length());
            String name = Path.of(stem).getFileName().toString();
            Map<String, ByteArrayOutputStream> classes = new HashMap<>();
            String verdict = compile(path, classes) ? "accepted" : "refused";
            if (verdict.equals("accepted") && classes.containsKey(name)) {
                try (PrintStream out = new PrintStream(stem + ".printed", StandardCharsets.UTF_8)) {
                    System.setOut(out);
                    verdict = run(name, classes);
                }
            }
            Files.writeString(Path.of(stem + ".verdict"), verdict);
        }
    }

    static boolean compile(String path, Map<String, ByteArrayOutputStream> classes) {
        JavaFileManager inMemory = new ForwardingJavaFileManager<JavaFileManager>(FILES) {
            @Override
            public JavaFileObject getJavaFileForOutput(Location at, String name, JavaFileObject.Kind kind, FileObject by) {
                return new SimpleJavaFileObject(URI.create("memory:///class"), kind) {
                    @Override
                    public OutputStream openOutputStream() {
                        return classes.computeIfAbsent(name, key -> new ByteArrayOutputStream());
                    }
                };
            }
        };
        List<String> options = List.of("-proc:none", "--limit-modules", "java.base", "-classpath", "none");
        return JAVAC.getTask(null, inMemory, error -> {}, options, null, FILES.getJavaFileObjects(path)).call();
    }

    static String run(String name, Map<String, ByteArrayOutputStream> classes) throws Exception {
        ClassLoader loader = new ClassLoader(null) {
            @Override
            protected Class<?> findClass(String wanted) {
                byte[] code = classes.get(wanted).toByteArray();
                return defineClass(wanted, code, 0, code.length);
            }
        };
        Method main = loader.loadClass(name).getMethod("main", String[].class);
        main.setAccessible(true);
        try {
            main.invoke(null, (Object) new String[0]);
            return "accepted";
        } catch (InvocationTargetException thrown) {
            return "threw";
        }
    }
}
