// Methods go by the object's class. Fields, private methods and static methods go by the static type.
class Dispatch {
    public static void main(String[] args) {
        Leaf leaf = new Leaf();
        Middle middle = leaf;
        Base base = leaf;
        base.value = 1;
        middle.value = 2;
        System.out.println(base.value * 100 + middle.value * 10 + leaf.value);
        System.out.println(base.read() * 10 + base.readBase());
        System.out.println(base.self().value * 10 + leaf.self().value);
        System.out.println(base.callSecret() * 10 + leaf.secret());
        System.out.println(base.kind() * 100 + middle.kind() * 10 + Leaf.kind());
        System.out.println(new Base().read() + new Other().read() + new Other().self().read());
        System.out.println(base == leaf && middle != new Leaf());
        base = null;
        System.out.println(base.kind());
    }
}

class Leaf extends Middle {
    Leaf self() { return this; }
    public int secret() { return 9; }
}

class Middle extends Base {
    int value;
    public int read() { return value; }
    static int kind() { return 2; }
}

class Base {
    protected int value;
    int read() { return -1; }
    int readBase() { return value; }
    Base self() { return this; }
    private int secret() { return 4; }
    int callSecret() { return secret(); }
    static int kind() { return 1; }
}

class Other extends Base {
    int read() { return 50; }
}
