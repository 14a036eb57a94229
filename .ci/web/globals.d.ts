/** The layout library in `vendor/`. */
declare const dagre: any;
