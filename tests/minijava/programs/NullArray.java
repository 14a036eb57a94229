class NullArray {
    int field;

    public static void main(String[] args) {
        int[] nothing = null;
        nothing[say(1)] = say(2);
        say(99);
    }

    static int say(int n) { System.out.println(n); return n; }
    int method(int n) { return n; }
}
