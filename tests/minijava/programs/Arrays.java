class Arrays {
    public static void main(String[] args) {
        int[][] grid = new int[2][3];
        grid[0][1] = 5;
        System.out.println(grid[1][1] + grid[0][1] * 10 + grid.length * 100 + grid[1].length * 1000);
        System.out.println(grid[0] == grid[1]);
        boolean[][][] cube = new boolean[2][2][];
        System.out.println(cube[1][1] == null);
        cube[1][1] = new boolean[4];
        cube[1][1][3] = !cube[1][1][2];
        System.out.println(cube[1][1][3]);
        Cell[] cells = new Cell[3];
        System.out.println(cells[2] == null);
        cells[0] = new Cell();
        cells[1] = new Wide();
        cells[2] = cells[1];
        cells[2].values = grid[0];
        System.out.println(cells[1].values[1] + cells[0].size() + cells[1].size());
        System.out.println(new int[0][7].length + (new int[4])[3] + new Cell[2][3][4].length);
        System.out.println(new int[0] == new int[0]);
        int row[] = grid[0], other[] = null;
        System.out.println(row != other);
    }
}

class Cell {
    int[] values;
    int size() { return 10; }
}

class Wide extends Cell {
    int size() { return 100 * values.length; }
}
