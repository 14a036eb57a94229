class Statements {
    public static void main(String[] args) {
        for (int i = 0, j = 5; i < j; i = i + 1, j = j - 1) System.out.println(i * j);
        int count = 0;
        for (;;) {
            for (int inner = 0; true; inner = inner + 1) {
                if (inner == 3) break;
                count = count + 1;
            }
            if (count > 7) break;
        }
        System.out.println(count);
        if (count > 0) if (count > 100) System.out.println(1); else System.out.println(2);
        { int local = 3; System.out.println(local); }
        { boolean local = true; System.out.println(local); }
        System.out.println(root(50));
        report(1);
        report(-1);
        int itself = (itself = 4) * itself;
        System.out.println(itself);
        while (true) {
            if (count == 12) return;
            count = count + 1;
            System.out.println(count);
        }
    }

    static int root(int n) {
        for (int i = 0; 1 < 2; i = i + 1) {
            if (i * i > n) return i - 1;
        }
    }

    static void report(int n) {
        if (n < 0) return;
        System.out.println(n);
    }
}
