class NegativeRow {
    int field;

    public static void main(String[] args) {
        int size = say(0);
        int[][] rows = new int[size][say(-1)];
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
