class NullLength {
    int field;

    public static void main(String[] args) {
        int[][] rows = new int[say(1)][];
        say(rows[0].length);
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
