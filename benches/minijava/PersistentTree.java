// An immutable AVL map. Each update copies a path, and recent versions are kept and folded over.
class PersistentTree {
    public static void main(String[] args) {
        Random random = new Random();
        Tree[] versions = new Tree[16];
        Tree tree = new Tree();
        for (int i = 0; i < versions.length; i = i + 1) versions[i] = tree;
        Fold[] folds = new Fold[3];
        folds[0] = new Count();
        folds[1] = new Largest();
        folds[2] = new Checksum();

        int found = 0;
        int folded = 0;
        for (int round = 0; round < 600; round = round + 1) {
            for (int step = 0; step < 1000; step = step + 1) {
                tree = tree.put(random.below(20000), step).remove(random.below(20000));
                found = found + versions[step % versions.length].get(random.below(20000));
            }
            versions[round % versions.length] = tree;
            folded = folded + tree.fold(folds[round % folds.length], 0);
        }
        System.out.println(found);
        System.out.println(folded);
        System.out.println(tree.height());
    }
}

class Random {
    int state;

    int below(int bound) {
        state = state * 1103515245 + 12345;
        return (state / 256 + 8388608) % bound;
    }
}

// The empty tree.
class Tree {
    int height() { return 0; }
    int get(int key) { return 0; }
    Tree put(int key, int value) { return Node.of(this, key, value, this); }
    Tree remove(int key) { return this; }
    int fold(Fold fold, int start) { return start; }
    Node asNode() { return null; }
    Node leftmost(Node parent) { return parent; }
}

class Node extends Tree {
    Tree left;
    int key;
    int value;
    Tree right;
    int height;

    static Node of(Tree left, int key, int value, Tree right) {
        Node made = new Node();
        made.left = left;
        made.key = key;
        made.value = value;
        made.right = right;
        made.height = left.height() + 1;
        if (right.height() >= made.height) made.height = right.height() + 1;
        return made;
    }

    int height() { return height; }
    Node asNode() { return this; }
    Node leftmost(Node parent) { return left.leftmost(this); }

    int get(int wanted) {
        if (wanted < key) return left.get(wanted);
        if (wanted > key) return right.get(wanted);
        return value;
    }

    Tree put(int newKey, int newValue) {
        if (newKey < key) return balanced(left.put(newKey, newValue), right);
        if (newKey > key) return balanced(left, right.put(newKey, newValue));
        return of(left, key, newValue, right);
    }

    Tree remove(int unwanted) {
        if (unwanted < key) return balanced(left.remove(unwanted), right);
        if (unwanted > key) return balanced(left, right.remove(unwanted));
        Node next = right.leftmost(null);
        if (next == null) return left;
        return next.balanced(left, right.remove(next.key));
    }

    int fold(Fold fold, int start) {
        return right.fold(fold, fold.step(left.fold(fold, start), key, value));
    }

    // This entry between two other trees.
    Node between(Tree low, Tree high) { return of(low, key, value, high); }

    // The same, rotated if their heights differ by two.
    Node balanced(Tree low, Tree high) {
        if (low.height() > high.height() + 1) {
            Node top = low.asNode();
            if (top.left.height() >= top.right.height()) return top.between(top.left, between(top.right, high));
            Node middle = top.right.asNode();
            return middle.between(top.between(top.left, middle.left), between(middle.right, high));
        }
        if (high.height() > low.height() + 1) {
            Node top = high.asNode();
            if (top.right.height() >= top.left.height()) return top.between(between(low, top.left), top.right);
            Node middle = top.left.asNode();
            return middle.between(between(low, middle.left), top.between(middle.right, top.right));
        }
        return between(low, high);
    }
}

class Fold {
    int step(int sofar, int key, int value) { return sofar; }
}

class Count extends Fold {
    int step(int sofar, int key, int value) { return sofar + 1; }
}

class Largest extends Fold {
    int step(int sofar, int key, int value) {
        if (value > sofar) return value;
        return sofar;
    }
}

class Checksum extends Fold {
    int step(int sofar, int key, int value) { return sofar * 31 + key - value; }
}
