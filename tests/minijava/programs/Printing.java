class Printing {
    public static void main(String[] args) {
        for (int code = 65; code < 70; code = code + 1) System.out.print((char) code);
        System.out.print((char) (65536 + 33));
        System.out.print((char) -65503);
        System.out.print((char) 233);
        System.out.print((char) 8364);
        System.out.print((char) 56320);
        System.out.println((char) 46);
        System.out.print(-5);
        System.out.print(false);
        System.out.println();
        System.out.println(true);
    }
}
