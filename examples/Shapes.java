class Shapes {
    public static void main(String[] args) {
        Shape[] shapes = new Shape[2];
        shapes[0] = new Shape();
        shapes[1] = new Square().of(7);
        for (int i = 0; i < shapes.length; i = i + 1) System.out.println(shapes[i].area());
    }
}

class Shape {
    int area() { return 0; }
}

class Square extends Shape {
    int side;

    Square of(int side) { this.side = side; return this; }
    int area() { return side * side; }
}
