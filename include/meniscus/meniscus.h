/* Meniscus for C, and through it for Fortran. Link with meniscus::c. Manual, "From C and Fortran".
 *
 * Every rank makes every call. Each call returns a MeniscusStatus, and meniscus_error() says what went wrong. */
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-use-using, performance-enum-size): this is C */
typedef enum {
  meniscus_ok,
  meniscus_input_error,  /* nothing was changed */
  meniscus_solver_error, /* the flow is as it was before the step */
  meniscus_other_error   /* it may have reached this rank alone, so call MPI_Abort */
} MeniscusStatus;

typedef struct MeniscusFlow MeniscusFlow;
/* NOLINTEND(modernize-use-using, performance-enum-size) */

/* The message of this thread's last call that failed. */
const char* meniscus_error(void);

/* The fluids are named "first" and "second", and phi is the fraction of the second. MPI must be running.
 * `communicator` is MPI_Comm_c2f of yours. If that is Cartesian, with the axes in the order x, y, z, it decides the
 * blocks. */
MeniscusStatus meniscus_create(MeniscusFlow** flow, int communicator, int dimension, const double* lower,
                               const double* upper, const int* cells, const double densities[2],
                               const double viscosities[2], double surface_tension);

/* Call it before MPI_Finalize. */
void meniscus_destroy(MeniscusFlow* flow);

/* Any key of a case file, as the command's --set takes it: "gravity=[0, -9.8]". It must come before the calls below. */
MeniscusStatus meniscus_set(MeniscusFlow* flow, const char* setting);

/* This rank's first cell, counted from 0, and its number of cells, along each axis. */
MeniscusStatus meniscus_block(MeniscusFlow* flow, int* first, int* cells);

/* These copy between a field and your array, which has `extents` values along each axis, x fastest. The field starts
 * after `skipped` of them, such as ghosts. Across its own axis, a field on faces starts below the first cell, and has
 * one value more. The fields are phi, pressure and, for each axis, velocity_x and face_velocity_x.
 *
 * A staggered host need only put face velocities, since the cells follow their change. After meniscus_subcycle, the
 * sums volume_flux_x, force_x and momentum_flux_xy can be got too. The last is the flux of x-momentum across y. */
MeniscusStatus meniscus_put(MeniscusFlow* flow, const char* field, const double* array, const int* extents,
                            const int* skipped);
MeniscusStatus meniscus_get(MeniscusFlow* flow, const char* field, double* array, const int* extents,
                            const int* skipped);

/* Stage 1: substeps over `dt`, without a projection. */
MeniscusStatus meniscus_subcycle(MeniscusFlow* flow, double dt);

/* One whole step, which ends no later than `not_past`. It gives the time at its end. */
MeniscusStatus meniscus_step(MeniscusFlow* flow, double not_past, double* time);

#ifdef __cplusplus
}
#endif
