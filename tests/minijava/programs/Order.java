// Everything is evaluated from left to right.
class Order {
    int field;
    int[] cells;

    public static void main(String[] args) {
        new Order().run();
    }

    int say(int n) { System.out.println(n); return n; }
    boolean test(int n) { return say(n) > 0; }
    Order self(int n) { say(n); return this; }
    int bump() { field = field + 1; return field; }
    int replace() { cells = new int[2]; return 1; }
    static int pair(int a, int b) { return a * 100 + b; }

    void run() {
        say(say(1) - say(2) * say(3));
        say(self(4).pair(say(5), say(6)));
        self(7).field = say(8);
        say(pair(field, bump()) + field);
        int[][] grid = new int[say(2)][say(3)];
        grid[say(1)][say(2)] = say(9);
        cells = grid[1];
        cells[replace()] = 5;
        say(pair(grid[1][1], cells[1]));
        if (test(-1) && test(10) || test(11) || test(12)) say(13);
        int i = 0;
        cells[i] = i = 1;
        say(pair(cells[0], cells[1]));
        say(pair(i, i = 7) + i);
        i = field = self(14).cells[1] = say(15);
        say(i + field + cells[1]);
        Order other = this;
        other.field = (other = new Order()).field + 3;
        say(pair(field, other.field));
    }
}
