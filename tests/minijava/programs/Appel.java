// The grammar of Appel's book, and nothing else.
class Appel {
    public static void main(String[] a) {
        System.out.println(new Sorter().run(6));
    }
}

class Table {
    int[] cells;
    boolean ready;

    public int fill(int size) {
        int i;
        cells = new int[size];
        i = 0;
        while (i < cells.length) {
            cells[i] = (i - 3) * (i - 2) - i;
            i = i + 1;
        }
        ready = true;
        return size;
    }
}

class Sorter extends Table {
    public int run(int size) {
        int i;
        int kept;
        i = this.fill(size) - size;
        while (ready && i < size - 1) {
            if (!(cells[i] < cells[i + 1] + 1)) {
                kept = cells[i];
                cells[i] = cells[i + 1];
                cells[i + 1] = kept;
                i = 0;
            } else
                i = i + 1;
        }
        i = 0;
        while (i < size) {
            System.out.println(cells[i]);
            i = i + 1;
        }
        return size;
    }
}
