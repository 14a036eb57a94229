class Arithmetic {
    public static void main(String[] args) {
        int least = -2147483648;
        divide(7, 2);
        divide(-7, 2);
        divide(7, -2);
        divide(-7, -2);
        divide(least, -1);
        divide(least, least);
        divide(2147483647, least);
        System.out.println(least / -1);
        System.out.println(least % -1);
        System.out.println(-least);
        System.out.println(least - 1);
        System.out.println(65536 * 65536 + 46341 * 46341);
        System.out.println(10 - 3 - 2 + 100 / 10 / 5 * 3 % 4 - -1);
        System.out.println(017 + 0x1F + 0b11 + 1_000 + 0xFFFFFFFF);
        for (int n = -9; n <= 9; n = n + 6) System.out.println(n % 4 * 100 + n % 7);
        System.out.println(1 < 2 == 2 > 1);
        System.out.println(least >= 0 != 0 <= least);
        System.out.println(true || false && false);
        System.out.println(!true == false);
    }

    static void divide(int a, int b) {
        System.out.println(a / b);
        System.out.println(a % b);
    }
}
