class ZeroDivision {
    int field;

    public static void main(String[] args) {
        say(1);
        say(1 / 0);
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
