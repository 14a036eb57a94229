class ZeroRemainder {
    int field;

    public static void main(String[] args) {
        int zero = say(0);
        int unused = say(1) % zero;
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
