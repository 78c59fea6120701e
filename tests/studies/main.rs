//! Reports, data files, sweeps, comparisons, searches and pictures, through the library.

mod data_files;
