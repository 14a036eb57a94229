class NegativeSize {
    int field;

    public static void main(String[] args) {
        int size = say(-1);
        int[] cells = new int[size];
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
