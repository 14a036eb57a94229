class Overflow {
    public static void main(String[] args) {
        System.out.println(1);
        System.out.println(deeper(new int[1]));
    }

    static int deeper(int[] cell) {
        return cell[deeper(cell)];
    }
}
