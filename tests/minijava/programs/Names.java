// Variables, methods and classes have separate name spaces, and the program's names hide the library's.
public class Names {
    public static void main(java.lang.String[] length) {
        Names Names = new Names();
        System.out.println(Names.Names(Names).größe$ + length.length);
        System.out.println(new String().length() + new Object().main(2) + new print().exit(3));
        new Shadow().run();
        System.out.println(runtime.start(3) + program.roots(3));
    }

    int größe$;

    Names Names(Names Names) {
        Names.größe$ = 5;
        return Names;
    }
}

class String extends Object {
    int length;
    int length() { length = main(10); return this.length; }
}

class Object {
    int main(int main) { return main + 1; }
}

class print {
    int exit(int not) { return not; }
    int dispatch() { return 0; }
    int größe$() { return 1; }
    int grüße$() { return 2; }
    void println(int n) { System.out.println(n * 100 + größe$() * 10 + grüße$()); }
}

class Console { print out; }

class Shadow {
    void run() {
        Console System = new Console();
        System.out = new print();
        System.out.println(4);
    }
}

class runtime {
    static int start(int n) { if (n == 0) return 0; return 2 * start(n - 1) + 1; }
}

class program {
    static int roots(int n) { if (n == 0) return 0; return 3 * roots(n - 1) + 1; }
}
