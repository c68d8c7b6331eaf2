** Half of the clamped beam: 20 x 1 eight-node plane-stress elements, 0.01 thick.
** Nodes 1-41 are the bottom face, 101-141 mid-height and 201-241 the top face.
** CalculiX reads at most 20 characters of a number, hence the formats.
*NODE
1, {{ length * 0 / 80:.10e }}, 0
2, {{ length * 1 / 80:.10e }}, 0
3, {{ length * 2 / 80:.10e }}, 0
4, {{ length * 3 / 80:.10e }}, 0
5, {{ length * 4 / 80:.10e }}, 0
6, {{ length * 5 / 80:.10e }}, 0
7, {{ length * 6 / 80:.10e }}, 0
8, {{ length * 7 / 80:.10e }}, 0
9, {{ length * 8 / 80:.10e }}, 0
10, {{ length * 9 / 80:.10e }}, 0
11, {{ length * 10 / 80:.10e }}, 0
12, {{ length * 11 / 80:.10e }}, 0
13, {{ length * 12 / 80:.10e }}, 0
14, {{ length * 13 / 80:.10e }}, 0
15, {{ length * 14 / 80:.10e }}, 0
16, {{ length * 15 / 80:.10e }}, 0
17, {{ length * 16 / 80:.10e }}, 0
18, {{ length * 17 / 80:.10e }}, 0
19, {{ length * 18 / 80:.10e }}, 0
20, {{ length * 19 / 80:.10e }}, 0
21, {{ length * 20 / 80:.10e }}, 0
22, {{ length * 21 / 80:.10e }}, 0
23, {{ length * 22 / 80:.10e }}, 0
24, {{ length * 23 / 80:.10e }}, 0
25, {{ length * 24 / 80:.10e }}, 0
26, {{ length * 25 / 80:.10e }}, 0
27, {{ length * 26 / 80:.10e }}, 0
28, {{ length * 27 / 80:.10e }}, 0
29, {{ length * 28 / 80:.10e }}, 0
30, {{ length * 29 / 80:.10e }}, 0
31, {{ length * 30 / 80:.10e }}, 0
32, {{ length * 31 / 80:.10e }}, 0
33, {{ length * 32 / 80:.10e }}, 0
34, {{ length * 33 / 80:.10e }}, 0
35, {{ length * 34 / 80:.10e }}, 0
36, {{ length * 35 / 80:.10e }}, 0
37, {{ length * 36 / 80:.10e }}, 0
38, {{ length * 37 / 80:.10e }}, 0
39, {{ length * 38 / 80:.10e }}, 0
40, {{ length * 39 / 80:.10e }}, 0
41, {{ length * 40 / 80:.10e }}, 0
101, {{ length * 0 / 80:.10e }}, {{ height / 2:.10e }}
103, {{ length * 2 / 80:.10e }}, {{ height / 2:.10e }}
105, {{ length * 4 / 80:.10e }}, {{ height / 2:.10e }}
107, {{ length * 6 / 80:.10e }}, {{ height / 2:.10e }}
109, {{ length * 8 / 80:.10e }}, {{ height / 2:.10e }}
111, {{ length * 10 / 80:.10e }}, {{ height / 2:.10e }}
113, {{ length * 12 / 80:.10e }}, {{ height / 2:.10e }}
115, {{ length * 14 / 80:.10e }}, {{ height / 2:.10e }}
117, {{ length * 16 / 80:.10e }}, {{ height / 2:.10e }}
119, {{ length * 18 / 80:.10e }}, {{ height / 2:.10e }}
121, {{ length * 20 / 80:.10e }}, {{ height / 2:.10e }}
123, {{ length * 22 / 80:.10e }}, {{ height / 2:.10e }}
125, {{ length * 24 / 80:.10e }}, {{ height / 2:.10e }}
127, {{ length * 26 / 80:.10e }}, {{ height / 2:.10e }}
129, {{ length * 28 / 80:.10e }}, {{ height / 2:.10e }}
131, {{ length * 30 / 80:.10e }}, {{ height / 2:.10e }}
133, {{ length * 32 / 80:.10e }}, {{ height / 2:.10e }}
135, {{ length * 34 / 80:.10e }}, {{ height / 2:.10e }}
137, {{ length * 36 / 80:.10e }}, {{ height / 2:.10e }}
139, {{ length * 38 / 80:.10e }}, {{ height / 2:.10e }}
141, {{ length * 40 / 80:.10e }}, {{ height / 2:.10e }}
201, {{ length * 0 / 80:.10e }}, {{ height:.10e }}
202, {{ length * 1 / 80:.10e }}, {{ height:.10e }}
203, {{ length * 2 / 80:.10e }}, {{ height:.10e }}
204, {{ length * 3 / 80:.10e }}, {{ height:.10e }}
205, {{ length * 4 / 80:.10e }}, {{ height:.10e }}
206, {{ length * 5 / 80:.10e }}, {{ height:.10e }}
207, {{ length * 6 / 80:.10e }}, {{ height:.10e }}
208, {{ length * 7 / 80:.10e }}, {{ height:.10e }}
209, {{ length * 8 / 80:.10e }}, {{ height:.10e }}
210, {{ length * 9 / 80:.10e }}, {{ height:.10e }}
211, {{ length * 10 / 80:.10e }}, {{ height:.10e }}
212, {{ length * 11 / 80:.10e }}, {{ height:.10e }}
213, {{ length * 12 / 80:.10e }}, {{ height:.10e }}
214, {{ length * 13 / 80:.10e }}, {{ height:.10e }}
215, {{ length * 14 / 80:.10e }}, {{ height:.10e }}
216, {{ length * 15 / 80:.10e }}, {{ height:.10e }}
217, {{ length * 16 / 80:.10e }}, {{ height:.10e }}
218, {{ length * 17 / 80:.10e }}, {{ height:.10e }}
219, {{ length * 18 / 80:.10e }}, {{ height:.10e }}
220, {{ length * 19 / 80:.10e }}, {{ height:.10e }}
221, {{ length * 20 / 80:.10e }}, {{ height:.10e }}
222, {{ length * 21 / 80:.10e }}, {{ height:.10e }}
223, {{ length * 22 / 80:.10e }}, {{ height:.10e }}
224, {{ length * 23 / 80:.10e }}, {{ height:.10e }}
225, {{ length * 24 / 80:.10e }}, {{ height:.10e }}
226, {{ length * 25 / 80:.10e }}, {{ height:.10e }}
227, {{ length * 26 / 80:.10e }}, {{ height:.10e }}
228, {{ length * 27 / 80:.10e }}, {{ height:.10e }}
229, {{ length * 28 / 80:.10e }}, {{ height:.10e }}
230, {{ length * 29 / 80:.10e }}, {{ height:.10e }}
231, {{ length * 30 / 80:.10e }}, {{ height:.10e }}
232, {{ length * 31 / 80:.10e }}, {{ height:.10e }}
233, {{ length * 32 / 80:.10e }}, {{ height:.10e }}
234, {{ length * 33 / 80:.10e }}, {{ height:.10e }}
235, {{ length * 34 / 80:.10e }}, {{ height:.10e }}
236, {{ length * 35 / 80:.10e }}, {{ height:.10e }}
237, {{ length * 36 / 80:.10e }}, {{ height:.10e }}
238, {{ length * 37 / 80:.10e }}, {{ height:.10e }}
239, {{ length * 38 / 80:.10e }}, {{ height:.10e }}
240, {{ length * 39 / 80:.10e }}, {{ height:.10e }}
241, {{ length * 40 / 80:.10e }}, {{ height:.10e }}
*ELEMENT, TYPE=CPS8, ELSET=BEAM
1, 1, 3, 203, 201, 2, 103, 202, 101
2, 3, 5, 205, 203, 4, 105, 204, 103
3, 5, 7, 207, 205, 6, 107, 206, 105
4, 7, 9, 209, 207, 8, 109, 208, 107
5, 9, 11, 211, 209, 10, 111, 210, 109
6, 11, 13, 213, 211, 12, 113, 212, 111
7, 13, 15, 215, 213, 14, 115, 214, 113
8, 15, 17, 217, 215, 16, 117, 216, 115
9, 17, 19, 219, 217, 18, 119, 218, 117
10, 19, 21, 221, 219, 20, 121, 220, 119
11, 21, 23, 223, 221, 22, 123, 222, 121
12, 23, 25, 225, 223, 24, 125, 224, 123
13, 25, 27, 227, 225, 26, 127, 226, 125
14, 27, 29, 229, 227, 28, 129, 228, 127
15, 29, 31, 231, 229, 30, 131, 230, 129
16, 31, 33, 233, 231, 32, 133, 232, 131
17, 33, 35, 235, 233, 34, 135, 234, 133
18, 35, 37, 237, 235, 36, 137, 236, 135
19, 37, 39, 239, 237, 38, 139, 238, 137
20, 39, 41, 241, 239, 40, 141, 240, 139
*NSET, NSET=CLAMP
1, 101, 201
*NSET, NSET=SYMMETRY
41, 141, 241
*NSET, NSET=CENTRE
141
*NSET, NSET=TOP_ENDS
201, 241
*NSET, NSET=TOP_CORNERS, GENERATE
203, 239, 2
*NSET, NSET=TOP_MIDSIDES, GENERATE
202, 240, 2
*MATERIAL, NAME=STEEL
*ELASTIC
{{ modulus:.10e }}, {{ poisson:.10e }}
*DENSITY
{{ density:.10e }}
*SOLID SECTION, ELSET=BEAM, MATERIAL=STEEL
0.01
*BOUNDARY
CLAMP, 1, 2
SYMMETRY, 1, 1
*STEP, NLGEOM, INC=1000
*DYNAMIC, DIRECT, ALPHA=0
1e-5, 1e-3
** Consistent nodal loads: 1/6, 4/6 and 1/6 of each edge's share.
*CLOAD
TOP_ENDS, 2, {{ -0.01 * load * length / 40 * 1 / 6:.10e }}
TOP_CORNERS, 2, {{ -0.01 * load * length / 40 * 2 / 6:.10e }}
TOP_MIDSIDES, 2, {{ -0.01 * load * length / 40 * 4 / 6:.10e }}
*NODE PRINT, NSET=CENTRE
U
*END STEP
