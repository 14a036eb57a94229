class NullCall {
    int field;

    public static void main(String[] args) {
        NullCall nothing = null;
        nothing.method(say(1));
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
