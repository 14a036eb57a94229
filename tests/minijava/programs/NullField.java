class NullField {
    int field;

    public static void main(String[] args) {
        NullField nothing = null;
        nothing.field = say(1);
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
