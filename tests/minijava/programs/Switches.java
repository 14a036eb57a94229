class Switches {
    public static void main(String[] args) {
        for (int n = -2; n < 9; n = n + 1) {
            switch (n) {
                case 0:
                    System.out.print(10);
                default:
                    System.out.print(20);
                case 1:
                case 2, 3:
                    System.out.print(30);
                    if (n == 2) break;
                    int kept = n;
                    System.out.print(kept);
                    break;
                case 2 * 2:
                    kept = 7;
                    while (true) break;
                    switch (kept) { case 7: System.out.print(40); break; }
                    System.out.print(kept);
                case -1:
            }
            switch (sparse(n * 1000)) { }
            System.out.println(sparse(n * 1000));
        }
        System.out.println(sparse(-2147483648) + sparse(2147483647));
    }

    static int sparse(int n) {
        switch (n) {
            case -2147483648: return 100;
            case -1000: return 1;
            case 3000: return 2;
            case 7000: return 3;
            case 2147483647: return 200;
            default: return 0;
        }
    }
}
