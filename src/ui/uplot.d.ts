// The build copies uPlot's module to `uplot.js`, as a browser cannot import a package by name.
export { default } from 'uplot';
