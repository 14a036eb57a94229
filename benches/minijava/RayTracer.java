// A ray tracer with immutable vectors, shadows and mirrors. Numbers are fixed-point, with 1024 for one.
class RayTracer {
    public static void main(String[] args) {
        Scene scene = Scene.example();
        Vector eye = Vector.of(0, 1024, -4096);
        int size = 1400;
        int checksum = 0;
        for (int y = 0; y < size; y = y + 1) {
            for (int x = 0; x < size; x = x + 1) {
                Vector direction = Vector.of(x * 1024 / size - 512, 384 - y * 1024 / size, 1024).unit();
                Vector colour = scene.trace(Ray.of(eye, direction), 3);
                checksum = checksum * 31 + colour.x + 2 * colour.y + 3 * colour.z;
            }
        }
        System.out.println(checksum);
    }

    static int root(int n) {
        if (n <= 0) return 0;
        int guess = 1;
        for (int rest = n; rest > 0; rest = rest / 4) guess = guess * 2;
        while (true) {
            int better = (guess + n / guess) / 2;
            if (better >= guess) return guess;
            guess = better;
        }
    }
}

class Vector {
    int x;
    int y;
    int z;

    static Vector of(int x, int y, int z) {
        Vector made = new Vector();
        made.x = x;
        made.y = y;
        made.z = z;
        return made;
    }

    Vector plus(Vector other) { return of(x + other.x, y + other.y, z + other.z); }
    Vector minus(Vector other) { return of(x - other.x, y - other.y, z - other.z); }
    Vector times(int factor) { return of(x * factor / 1024, y * factor / 1024, z * factor / 1024); }
    int dot(Vector other) { return (x * other.x + y * other.y + z * other.z) / 1024; }

    Vector unit() {
        int length = RayTracer.root(x * x + y * y + z * z) + 1;
        return of(x * 1024 / length, y * 1024 / length, z * 1024 / length);
    }
}

class Ray {
    Vector origin;
    Vector direction;

    static Ray of(Vector origin, Vector direction) {
        Ray made = new Ray();
        made.origin = origin;
        made.direction = direction;
        return made;
    }

    Vector at(int distance) { return origin.plus(direction.times(distance)); }
}

class Hit {
    int distance;
    Vector normal;
    Material material;

    // Null if the point is behind the ray's origin, or beyond the horizon.
    static Hit of(int distance, Vector normal, Material material) {
        if (distance < 32 || distance > 16384) return null;
        Hit made = new Hit();
        made.distance = distance;
        made.normal = normal;
        made.material = material;
        return made;
    }

    static Hit nearer(Hit a, Hit b) {
        if (a == null || b != null && b.distance < a.distance) return b;
        return a;
    }
}

class Shape {
    Hit intersect(Ray ray) { return null; }
}

class Sphere extends Shape {
    int radius;
    Material material;

    Hit intersect(Ray ray) {
        int along = -ray.origin.dot(ray.direction);
        int inside = along * along / 1024 - ray.origin.dot(ray.origin) + radius * radius / 1024;
        if (inside < 0) return null;
        int distance = along - RayTracer.root(inside * 1024);
        return Hit.of(distance, ray.at(distance).times(1024 * 1024 / radius), material);
    }
}

class Plane extends Shape {
    Vector normal;
    Material material;

    Hit intersect(Ray ray) {
        int slope = normal.dot(ray.direction);
        if (slope >= 0) return null;
        return Hit.of(-normal.dot(ray.origin) * 1024 / slope, normal, material);
    }
}

class Moved extends Shape {
    Shape shape;
    Vector offset;

    static Moved of(Shape shape, Vector offset) {
        Moved made = new Moved();
        made.shape = shape;
        made.offset = offset;
        return made;
    }

    Hit intersect(Ray ray) { return shape.intersect(Ray.of(ray.origin.minus(offset), ray.direction)); }
}

class Group extends Shape {
    Shape[] shapes;

    Hit intersect(Ray ray) {
        Hit nearest = null;
        for (int i = 0; i < shapes.length; i = i + 1) nearest = Hit.nearer(nearest, shapes[i].intersect(ray));
        return nearest;
    }
}

class Material {
    Vector colour;

    Vector colourAt(Vector point) { return colour; }

    Vector shade(Scene scene, Ray ray, Hit hit, int depth) {
        Vector point = ray.at(hit.distance);
        return colourAt(point).times(scene.brightness(point, hit.normal));
    }
}

class Chequered extends Material {
    Vector colourAt(Vector point) {
        if (((point.x + 65536) / 1024 + (point.z + 65536) / 1024) % 2 == 0) return colour;
        return colour.times(256);
    }
}

class Mirror extends Material {
    Vector shade(Scene scene, Ray ray, Hit hit, int depth) {
        Vector reflected = ray.direction.minus(hit.normal.times(2 * hit.normal.dot(ray.direction)));
        return scene.trace(Ray.of(ray.at(hit.distance), reflected), depth - 1).times(800).plus(colour.times(128));
    }
}

class Scene {
    Shape shape;
    Vector[] lights;

    static Scene example() {
        Group balls = new Group();
        balls.shapes = new Shape[12];
        for (int i = 0; i < balls.shapes.length; i = i + 1) {
            Sphere ball = new Sphere();
            ball.radius = 300 + 25 * i;
            if (i % 2 == 0) ball.material = new Mirror();
            else ball.material = new Material();
            ball.material.colour = Vector.of(80 * i, 1024 - 80 * i, 512);
            balls.shapes[i] = Moved.of(ball, Vector.of(i % 4 * 1200 - 1800, ball.radius, i / 4 * 1400));
        }
        Plane floor = new Plane();
        floor.normal = Vector.of(0, 1024, 0);
        floor.material = new Chequered();
        floor.material.colour = Vector.of(900, 900, 900);
        Group all = new Group();
        all.shapes = new Shape[2];
        all.shapes[0] = floor;
        all.shapes[1] = balls;

        Scene made = new Scene();
        made.shape = all;
        made.lights = new Vector[2];
        made.lights[0] = Vector.of(-600, 900, -500).unit();
        made.lights[1] = Vector.of(700, 600, -200).unit();
        return made;
    }

    Vector trace(Ray ray, int depth) {
        Hit hit = null;
        if (depth > 0) hit = shape.intersect(ray);
        if (hit == null) return Vector.of(400, 600, 900).times(1024 - ray.direction.y / 2);
        return hit.material.shade(this, ray, hit, depth);
    }

    int brightness(Vector point, Vector normal) {
        int total = 128;
        for (int i = 0; i < lights.length; i = i + 1) {
            int facing = normal.dot(lights[i]);
            if (facing > 0 && shape.intersect(Ray.of(point, lights[i])) == null) total = total + facing / 2;
        }
        return total;
    }
}
