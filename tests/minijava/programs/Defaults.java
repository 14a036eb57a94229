class Defaults {
    int number;
    boolean flag;
    int[] array;
    Defaults next;

    public static void main(String[] args) {
        for (int turn = 0; turn < 2; turn = turn + 1) {
            Defaults fresh = new Defaults();
            System.out.println(fresh.number);
            System.out.println(fresh.flag);
            System.out.println(fresh.array == null && null == fresh.next && null == null);
            fresh.number = 7;
            fresh.flag = true;
            fresh.next = fresh;
            System.out.println(fresh.next.next.number);
        }
    }
}
