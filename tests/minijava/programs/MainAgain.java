class MainAgain {
    public static void main(String[] args) {
        System.out.println(args == null);
        if (args != null) Second.main(args);
    }
}

class Second {
    public static void main(String[] args) {
        System.out.println(args.length);
        MainAgain.main(null);
    }
}
